"""From a source's channel labels and units to the EEG derivation and the ECG."""
