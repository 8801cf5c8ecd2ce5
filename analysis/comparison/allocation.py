"""The table of a trial's groups: a row for each patient, or for each patient and date."""

from datetime import datetime
from pathlib import Path

from ..headed_table import is_missing
from ..scoring.moments import read_dates
from .study_tables import about_spellings, groups_of, identity, read_rows, spelling

PATIENT_HEADINGS = "pseudonym", "patient", "participant", "subject", "patient_id", "id", "file"
GROUP_HEADINGS = "group", "arm", "condition"


class Allocation:
    def __init__(self, table: Path, pseudonyms: list[str], dates: list[str]) -> None:
        """With the pseudonyms and dates of days.csv. Raises ValueError, naming the table."""
        rows = read_rows(table, PATIENT_HEADINGS, GROUP_HEADINGS)
        patient, group = (
            next(name for name in names if name in rows[0])
            for names in (PATIENT_HEADINGS, GROUP_HEADINGS)
        )
        self.written = [row[patient] for row in rows]
        # If both tables have 01 and 1, they are two patients.
        apart = about_spellings(self.written) and about_spellings(pseudonyms)
        self.key = spelling if apart else identity
        self.warnings = [] if apart else about_spellings([*pseudonyms, *self.written])
        patients = [*map(self.key, self.written)]
        days = year_first([row.get("date", "") for row in rows], dates)
        self._by_date = len({*zip(patients, days, strict=True)}) > len({*patients})
        if any(days) and not self._by_date:
            self.warnings.append("the groups' dates are not used, since each patient has only one")
        self._groups: dict[tuple[str, str], str] = {}
        try:
            groups = groups_of([row[group] for row in rows], self.written)
            for name, day, its_group in zip(self.written, days, groups, strict=True):
                if self._groups.setdefault(self._place(name, day), its_group) != its_group:
                    raise ValueError(
                        f"{name!r} is in two groups. For a crossover trial, add the column date, "
                        "with a row for each night"
                    )
        except ValueError as error:
            raise ValueError(f"{table}: {error}") from None
        self.names = list(dict.fromkeys(filter(None, groups)))
        self.listed = dict.fromkeys(pair for pair in zip(patients, groups, strict=True) if pair[1])
        self.is_crossover = len(self.listed) > len({patient for patient, _ in self.listed})
        matched = [row.get("subject", "") * (patient != "subject") for row in rows]
        self.subjects = dict(zip(patients, patients if self.is_crossover else matched, strict=True))
        """What pairs each patient's values with others."""

    def group_of(self, pseudonym: str, date: str) -> str:
        return self._groups.get(self._place(pseudonym, date), "")

    def _place(self, pseudonym: str, date: str) -> tuple[str, str]:
        return self.key(pseudonym), date if self._by_date else ""


def year_first(cells: list[str], known: list[str]) -> list[str]:
    """Dates stay as they are written if the table and the `known` ones leave a doubt."""
    given = {at: cell for at, cell in enumerate(cells) if not is_missing(cell)}
    try:
        ends = [datetime.fromisoformat(each) for each in sorted(filter(None, known))]
        dates = read_dates(given, (ends[0], ends[-1]) if ends else None)
    except ValueError:
        dates = given
    return [str(dates.get(at, "")) for at in range(len(cells))]
