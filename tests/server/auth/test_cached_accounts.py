import asyncio

from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts


def test_streams_that_ask_together_share_one_read(monkeypatch, tmp_path):
    cached, reads, read = CachedAccounts(Accounts(tmp_path)), [], Accounts.credentials
    monkeypatch.setattr(Accounts, "credentials", lambda self: reads.append(1) or read(self))

    async def ask():
        leaving, *staying = (asyncio.create_task(cached.credentials(60)) for _ in range(20))
        await asyncio.sleep(0)
        leaving.cancel()
        return await asyncio.gather(*staying)

    assert len(asyncio.run(ask())) == 19
    assert reads == [1]
