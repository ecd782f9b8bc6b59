"""A counter that long calculations raise, so that a progress display can see that they are still running."""

steps = 0


def beat() -> None:
    global steps
    steps += 1
