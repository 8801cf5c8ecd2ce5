"""Filters, spectra and resampling, shared by the EEG and the ECG."""
