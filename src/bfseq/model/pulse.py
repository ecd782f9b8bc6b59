"""A sign of life from long computations, which know nothing of who is watching."""

steps = 0


def beat() -> None:
    global steps
    steps += 1
