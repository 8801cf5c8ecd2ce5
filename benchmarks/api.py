"""schemathesis against our own OpenAPI description, on a server with two simulated beds."""

import subprocess
import sys
import tempfile
from pathlib import Path

from idos.server.auth.accounts import Accounts
from tests.serving import Server

# Made-up names would hardly ever reach a route's body.
SETTINGS = """
[dictionaries.beds]
values = ["1", "2"]
[dictionaries.recordings]
values = ["{recording}"]
[parameters]
"path.bed" = {{ dictionary = "beds", probability = 0.9 }}
"path.recording" = {{ dictionary = "recordings", probability = 0.9 }}

# No schema can say that one number must be above another, or a time within the patient's stay.
[[operations]]
include-name = ["PATCH /api/v1/beds/{{bed}}/recording", "PATCH /api/v1/beds/{{bed}}/limits"]
checks.positive_data_acceptance.enabled = false
[[operations]]
include-path-regex = "/(signal|traces|microstructure|scores|markers|tasks|values|values/import)$"
checks.positive_data_acceptance.enabled = false
"""


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        accounts = Accounts(folder := Path(scratch))
        with Server("1=sim:?history=400", "2=sim:", folder=folder) as server:
            recording = server.bed()["recording"]
            (folder / "schemathesis.toml").write_text(SETTINGS.format(recording=recording))
            accounts.add_user("kim", "admin", "a long password")
            cookie = f"Cookie: idos_login={accounts.log_in('kim', 'a long password')}"
            command = [Path(sys.executable).with_name("st"), "run", f"{server.url}/openapi.json"]
            command += ["--header", cookie, "--seed", "1", "--rate-limit", "90/s"]
            command += ["--max-examples", "100", "--exclude-path", "/api/v1/logout", *sys.argv[1:]]
            failed = subprocess.run(command, cwd=folder, check=False).returncode
            if crashed := "Traceback" in server.log:
                print(server.log[server.log.index("Traceback") :][:5000])
    return int(bool(failed or crashed))


if __name__ == "__main__":
    sys.exit(main())
