"""The process in which Apprise runs. It answers each line of JSON with true or false.

The first line has the URL, and each later one a message. It ends when its input does.
"""

import faulthandler
import json
import os
import sys

_START_SECONDS = 60
_TYPES = {"high": "failure", "medium": "warning", "low": "info"}


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a service prints is not an answer

    def answer(result: object) -> None:
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(bool(result)), file=answers, flush=True)

    # This timer ends the process whatever it is doing, even if the server has gone.
    faulthandler.dump_traceback_later(_START_SECONDS, exit=True)
    from apprise import Apprise, AppriseAsset, NotifyFormat

    (url,) = json.loads(sys.stdin.readline())
    # Without the masks, a phone would fetch Apprise's icons from the internet.
    asset = AppriseAsset(app_id="IDOS monitor", image_url_mask="", image_url_logo="")
    if (service := Apprise.instantiate(url, asset)) is None:
        return answer(False)
    # A URL could switch these on. An optional service reports success even when it fails.
    service.redirects, service.optional, service.retry = False, False, 0
    services = Apprise(asset=asset)
    answer(services.add(service))
    for line in sys.stdin:
        title, text, priority, patience_s = json.loads(line)
        faulthandler.dump_traceback_later(patience_s, exit=True)
        # SMS and many pagers have no title. Apprise then puts it before the text.
        answer(services.notify(text, title, _TYPES[priority], body_format=NotifyFormat.TEXT))
    return None


if __name__ == "__main__":
    _serve()
