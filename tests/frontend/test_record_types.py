from tests.frontend.record_types import RECORDS, records_text


def test_the_pages_are_checked_against_the_records_that_the_server_sends():
    assert RECORDS.read_text() == records_text(), "run python -m tests.frontend.record_types"
