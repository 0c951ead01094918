from smtflow.lib import progress
from smtflow.lib.runtime import console
from tests.helpers import wait_for


def test_the_time_left_follows_from_the_pace_so_far(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    clock, said = Clock(), []
    monkeypatch.setattr(console, "time", clock)
    with console.Monitor("Align", lambda *status: said.append(status)).running(bar=False):
        progress.report("aligning", 0, 40)
        progress.report("aligning", 10, 40)
        clock.now = 30.0
        wait_for(lambda: said)
    assert said[0] == ("aligning: 10/40, 0:01:30 left", 0.25)
