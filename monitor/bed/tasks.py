"""Care that waits for the patient to wake, but never beyond its time."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from ..clock import Now
from ..storage.records import CareEvent, Task
from .commands import AddTask, ConflictError, InvalidError, NotFoundError
from .entries import mark, with_zone
from .recording import Recording

AWAKE_SECONDS = 120
_MAX_TASKS, _MAX_DAYS = 50, 7
_MAX_OVERDUE = timedelta(days=1)


class WaitingTask(Task):
    overdue: bool


def waiting(tasks: Iterable[Task], now: Now) -> list[WaitingTask]:
    """The one that is due first comes first."""
    in_order = sorted(tasks, key=lambda task: task.due)
    return [
        WaitingTask.model_validate(dict(task) | {"overdue": is_overdue(task, now)})
        for task in in_order
    ]


def is_overdue(task: Task, now: Now) -> bool:
    return task.due.timestamp() <= now.wall


def is_awake_for_tasks(recording: Recording) -> bool:
    """By the newest reading. The caller must know that it is fresh."""
    reading = recording.situation.reading
    if reading is None or recording.state.blinded:
        return False
    return reading.state == "wake" and (reading.state_s or 0) >= AWAKE_SECONDS


def add(recording: Recording, user: str, new: AddTask, now: Now) -> Task:
    state, added = recording.state, datetime.fromtimestamp(int(now.wall), UTC)
    due = with_zone(recording, new.due)
    if not -_MAX_OVERDUE <= due - added <= timedelta(days=_MAX_DAYS):
        raise InvalidError.of("task_time", days=_MAX_DAYS)
    if len(state.tasks) >= _MAX_TASKS:
        raise ConflictError.of("too_many_tasks", most=_MAX_TASKS)
    state.last_task += 1
    text, due = new.text or None, due.astimezone(UTC)
    task = Task(id=state.last_task, kind=new.kind, text=text, due=due, added=added, user=user)
    state.tasks = [*state.tasks, task]
    recording.audit(user, "task_added", str(task.id), task.kind)
    return task


def finish(recording: Recording, user: str, number: int, now: Now) -> CareEvent:
    task = _find(recording, number)
    event = mark(recording, user, task.kind, task.text, now)
    _remove(recording, user, task, "task_done")
    return event


def cancel(recording: Recording, user: str, number: int) -> None:
    _remove(recording, user, _find(recording, number), "task_cancelled")


def _find(recording: Recording, number: int) -> Task:
    for task in recording.state.tasks:
        if task.id == number:
            return task
    raise NotFoundError.of("no_such_task")


def _remove(recording: Recording, user: str, task: Task, action: str) -> None:
    recording.state.tasks = [each for each in recording.state.tasks if each is not task]
    recording.audit(user, action, str(task.id), task.kind)
