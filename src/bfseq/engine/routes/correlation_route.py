"""The best route for correlation."""

from bfseq.engine.routes.base import NormalRoute


class CorrelationRoute(NormalRoute):
    pass
