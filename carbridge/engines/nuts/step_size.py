"""Tunes the step size by dual averaging, as in Hoffman and Gelman, "The No-U-Turn sampler"."""

import math

_GAMMA = 0.15  # gentler than Stan's 0.05, which swings too wildly for short windows
_DELAY, _FORGETTING = 10, 0.75
_FIRST_ACCEPTANCE = 0.85  # roughly, at the step that a tuner is given


class StepTuner:
    def __init__(self, step: float, target_acceptance: float) -> None:
        # So gentle a tuner stays near its anchor, which must therefore suit the target. Rejections
        # grow with the square of the step.
        step *= math.sqrt((1 - target_acceptance) / (1 - _FIRST_ACCEPTANCE))
        self._target, self._anchor = target_acceptance, math.log(step)
        self._count, self._shortfall, self._mean_log_step = 0, 0.0, self._anchor

    def next_step(self, acceptance: float) -> float:
        self._count += 1
        self._shortfall += (self._target - acceptance - self._shortfall) / (self._count + _DELAY)
        log_step = min(self._anchor - self._shortfall * math.sqrt(self._count) / _GAMMA, 700)
        self._mean_log_step += (log_step - self._mean_log_step) * self._count**-_FORGETTING
        return math.exp(log_step)

    @property
    def settled_step(self) -> float:
        return math.exp(self._mean_log_step)
