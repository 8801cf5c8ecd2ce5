import math

import numpy as np
import pytest

from idos.hardware.channels.derivation import Overrides, select
from idos.hardware.channels.lsl_description import Description


def described(of_channel="", of_stream="", encoding="utf-8"):
    xml = (
        '<?xml version="1.0"?><info><channel_count>1</channel_count><nominal_srate>256'
        f"</nominal_srate><desc>{of_stream}<channels><channel><label>C3-A2</label><unit>µV</unit>"
        f"{of_channel}</channel></channels></desc></info>"
    )
    return Description(xml.encode(encoding)).channels()


@pytest.mark.parametrize(
    ("filters", "passband"),
    [
        ("<bandpass><lower>5.0</lower><upper>60</upper></bandpass>", (5, 60)),
        ("<BandPass><Lower>0,5</Lower><Upper>0</Upper></BandPass>", (0.5, math.inf)),
        ("<bandpass>0.3-35 Hz</bandpass>", (0.3, 35)),
        ("<highpass>0.5</highpass><lowpass>35.0</lowpass>", (0.5, 35)),
        ("<highpass>0.0</highpass><lowpass>128.0</lowpass>", (0, math.inf)),
        ("<lowpass><lower>35</lower><upper>38</upper></lowpass>", (0, 35)),
        ("<lowpass><lower>0</lower><upper>30</upper></lowpass>", (0, 30)),
        ("<highpass><lower>2</lower><upper>128</upper></highpass>", (2, math.inf)),
        ("<notch><lower>48</lower><upper>52</upper></notch>", (0, math.inf)),
        ("HP:2Hz LP:30Hz", (2, 30)),
    ],
)
def test_filters_are_read_wherever_they_are_stated(filters, passband):
    group = f"<filtering>{filters}</filtering>"
    places = [(group, ""), ("", group), ("", f"<acquisition>{group}</acquisition>")]
    assert {described(*place)[0].passband for place in places} == {passband}


def test_the_narrowest_of_the_streams_and_the_channels_filters_counts():
    own = "<filtering><lowpass>70</lowpass><highpass>2</highpass></filtering>"
    assert described(own, "<filters>0.1-30Hz</filters>")[0].passband == (2, 30)


@pytest.mark.parametrize(
    ("factor", "unit", "microvolts"),
    [("0.1", None, 0.1), ("0,1", "mV", 100), ("0.1", "0.1uV", 0.1), ("0", None, 1), ("", None, 1)],
)
def test_a_scaling_factor_counts_once(factor, unit, microvolts):
    channels = described(f"<scaling_factor>{factor}</scaling_factor>", encoding="latin-1")
    eeg, _ = select(channels, Overrides(unit=unit)).samples(lambda _: np.ones(1))
    assert eeg[0, 0] == pytest.approx(microvolts)
