import pytest
from websockets.frames import Frame, Opcode

from idos.server.streams.protocol import text_frame


@pytest.mark.parametrize("size", [0, 123, 124, 125, 65533, 65534, 70000])
def test_frames_equal_those_of_websockets(size):
    text = "µ" + "x" * size
    assert text_frame(text) == Frame(Opcode.TEXT, text.encode()).serialize(mask=False)
