from typer.testing import CliRunner

from idos.cli.main import app
from idos.server.auth.accounts import Accounts
from tests.monitor.link.linked import HEART_ALARM
from tests.serving import Patched, eventually, free_port

IMPATIENT = """
from idos.monitor.notify import deliveries, listening, notifier
deliveries._FAILING_SECONDS, deliveries._MAX_WAIT_SECONDS = 0, 0.2
deliveries._MAX_RESTORED_WAIT_SECONDS = notifier._LOOK_SECONDS = 0.2
listening._UNHEARD_SECONDS = 2
"""
PROGRAM = (Patched(IMPATIENT),)


def test_an_alarm_reaches_the_pagers_that_work_and_the_broken_one_is_an_alarm(
    serve, receiver, tmp_path
):
    hung, broken, pager, phone = receiver("hang"), receiver(500), receiver(), receiver()
    urls = hung.url(), broken.url(), pager.url(), f"ntfy://{phone.place}/SECRET4?mode=private"
    config = tmp_path / "ward.toml"
    config.write_text("".join(f"[[notify]]\nurl = '{url}'\nafter_s = 0\n" for url in urls))
    server = serve("1=sim:?history=60", options=["--config", config], program=PROGRAM)
    server.send("PATCH", "beds/1/recording", {"pseudonym": "Quill"})
    server.send("PATCH", "beds/1/limits", HEART_ALARM)

    (sent,) = eventually(lambda: pager.got("hr_high"))
    shown = server.alarms()["hr_high"]
    fields = ("bed", "code", "priority", "text", "since")
    assert sent == {name: shown[name] for name in fields} | {"simulated": True}
    eventually(lambda: "SIMULATED bed 1, high alarm" in [body["title"] for body in phone.taken])

    eventually(lambda: "notify_failing" in server.alarms() and pager.got("notify_failing"))
    told = server.http.get("/metrics").text + str(server.get("notices"))
    assert 'idos_notify_failing{address="2"} 1.0' in told
    assert f"address 2 ({broken.place})" in told

    hung.answer = 200
    hung.closing.set()
    server.send("POST", "beds/1/alarms/acknowledge", {})
    server.send("PATCH", "beds/1/limits", {"hr_high": {"enabled": False}})
    tried = len(broken.requests)
    eventually(lambda: len(broken.requests) > tried + 3)
    broken.answer = 200
    eventually(lambda: "notify_failing" not in server.alarms())
    assert len(broken.got("notify_restored")) == 1
    assert "it answered 500" in server.log
    assert "SECRET" not in told + server.log + str(pager.taken)
    assert "Quill" not in str(pager.taken + phone.taken)


def test_nobody_is_listening_until_a_nurses_screen_can_sound(
    serve, receiver, tmp_path, cheap_passwords
):
    accounts, pager = Accounts(tmp_path), receiver()
    accounts.add_user("kim", "nurse", "correct horse")
    researcher = {"Authorization": f"Bearer {accounts.create_token('study')}"}
    bed, options = f"1=micromed:127.0.0.1:{free_port()}", ["--notify", pager.url()]
    server = serve(bed, folder=tmp_path, options=options, program=PROGRAM)
    server.send("POST", "login", {"name": "kim", "password": "correct horse"})

    eventually(lambda: pager.got("nobody_listening"))
    notices = server.get("notices")
    assert "bed 1." in notices[0]["text"]
    assert "idos_nobody_listening 1.0" in server.http.get("/metrics").text
    report = server.http.post("/api/v1/screens", json={"can_sound": True}, headers=researcher)
    assert report.json() == notices
    for screen in ({"can_sound": False}, {"can_sound": True, "bed": "2"}):
        assert server.send("POST", "screens", screen) == notices
    eventually(lambda: "nobody is listening" in server.log)
    assert (server.log.count("nobody is listening"), len(pager.got("nobody_listening"))) == (1, 1)
    assert server.send("POST", "screens", {"can_sound": True, "bed": "1"}) == []


def test_notify_test_names_each_result(receiver):
    pager, broken, command = receiver(), receiver(401), ["notify-test", "--notify"]
    result = CliRunner().invoke(app, [*command, broken.url(), "--notify", pager.url()])
    assert result.exit_code == 2
    assert result.stdout == f"Sent to address 2 ({pager.place})\n"
    failure = f"error: not sent to address 1 ({broken.place}): it answered 401\n"
    assert result.stderr == failure
    assert CliRunner().invoke(app, [*command, pager.url()]).exit_code == 0
    assert len(pager.got("test")) == 2
