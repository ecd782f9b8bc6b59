"""The median and coverage of the estimates after stopping, in simulated trials.

A trial's estimate lies at or below the truth exactly where its tail at the truth passes one half, and its interval
covers the truth where that tail is from 0.025 to 0.975. So each trial needs one tail, and no search over effects.
"""
