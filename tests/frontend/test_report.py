from idos.analysis.report.span import Span
from tests.analysis.report.made_up import page_of, two_nights
from tests.frontend.looking import assert_accessible

LABELS = """() => [...document.querySelectorAll("svg text")]
  .map((label) => label.getBoundingClientRect())
  .filter((box) => box.width)
  .map((box) => [box.left, box.right, box.height])"""


def test_a_stay_and_a_night_can_be_read_on_a_phone(screen):
    page, stay = screen(390, 844), Span(two_nights())
    for span in (stay, stay.periods()[1]):
        page.set_content(page_of(span))
        lefts, rights, heights = zip(*page.evaluate(LABELS), strict=True)
        assert min(heights) >= 12
        assert 0 <= min(lefts) < max(rights) <= 390
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert_accessible(page)
