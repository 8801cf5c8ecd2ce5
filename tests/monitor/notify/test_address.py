import re

import pytest

from idos.monitor.config import read_config
from idos.monitor.notify.address import Address

URL = "https://kim:SECRET@example.org/SECRET?key=SECRET"


def addresses(folder, text):
    (folder / "ward.toml").write_text(text.replace("<URL>", URL))
    return read_config(folder / "ward.toml").notify


@pytest.mark.parametrize("header", ["[[notify]]", "[[Notify]]", "[notify]"])
def test_keys_have_any_case(tmp_path, header):
    read = addresses(tmp_path, f"{header}\nURL = ' <URL>'\nMin_Priority = 'High'\nAFTER_S = 5")
    assert read == [Address(url=URL, min_priority="high", after_s=5)]
    assert "SECRET" not in repr(read)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notify = '<URL>'", "notify: write [[notify]]"),
        ("notify = ['<URL>']", "notify: write [[notify]]"),
        ("[[notify]]\nurl = ['<URL>']", "notify.1.url: it must be a valid string"),
        ("[[notify]]\nurl = <URL>", "line 2"),
        ("[[notify]]\n'<URL>' = 1", "no such key. Allowed: url, min_priority, after_s"),
        (
            "[[notify]]\nurl = '<URL>'\n[[notify]]\nafter_s = 1",
            "notify.2.url: this key is required",
        ),
        ("[[notify]]\nurl = 'example.org/SECRET'", "notify.1.url: write a URL such as"),
        ("[[notify]]\nurl = 'https://kim:SECRET/1@example.org'", "write / as %2F"),
        ("[[notify]]\nurl = 'https:///SECRET'", "HOST"),
        ("[[notify]]\nurl = '<URL>'\nmin_priority = '<URL>'", "'low', 'medium' or 'high'"),
        ("[[notify]]\nurl = '<URL>'\nafter_s = -1", "notify.1.after_s: it must be greater"),
    ],
)
def test_a_mistake_names_the_key_and_never_the_url(tmp_path, text, message):
    with pytest.raises(ValueError, match=re.escape(message)) as raised:
        addresses(tmp_path, text)
    assert "SECRET" not in str(raised.value)


@pytest.mark.parametrize(
    ("url", "name"),
    [
        (URL, "example.org"),
        ("HTTP://example.org:81?SECRET", "example.org:81"),
        ("https://SECRET:1/2@example.org", "https"),
        ("ntfy://SECRET", "ntfy"),
    ],
)
def test_a_name_has_no_secret(url, name):
    assert Address(url=url).name(1) == f"address 1 ({name})"
