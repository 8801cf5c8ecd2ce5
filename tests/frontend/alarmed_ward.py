"""Causing and finding alarms in the `ward` fixture."""

from tests.serving import eventually

PASSWORD = "correct horse"
PHONE = (390, 844)
ASLEEP = "sim:?history=400&stages=N2:99"
LIMITS = {"hr_high": 40, "idos_high": 1e-5, "lf_hf_high": 0.01}
HIGH, *LOW = LIMITS


def log_in(page, ward, name="kim"):
    page.request.post(f"{ward.url}/api/v1/login", data={"name": name, "password": PASSWORD})


def alarms(ward):
    return {(alarm["bed"], alarm["code"]): alarm for alarm in ward.get("alarms")}


def cause(ward, beds, *codes):
    limits = {code: {"enabled": True, "value": LIMITS[code], "delay_s": 0} for code in codes}
    for bed in beds:
        ward.send("PATCH", f"beds/{bed}/limits", limits)
    eventually(lambda: {(bed, code) for bed in beds for code in codes} <= alarms(ward).keys())


def acknowledge(ward, beds, code):
    for bed in beds:
        ward.send("POST", f"beds/{bed}/alarms/acknowledge", {"code": code})


def row(page, text):
    return page.locator(".alarm", has_text=text)


def tile(page, bed):
    return page.locator(f".tile[href$='={bed}']")


def hears(page, hz):
    eventually(lambda: hz in page.evaluate("tones"))


def sent(page, ending):
    """The bodies of the page's posts to this address, from now on."""
    bodies = []

    def note(request):
        if request.method == "POST" and request.url.endswith(ending):
            bodies.append(request.post_data_json)

    page.on("request", note)
    return bodies
