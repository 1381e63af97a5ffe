"""Find optimal schedules of a model's controls, and compare their cost-effectiveness.

A control's effort is its level at one time. A strategy is a set of controls that are used together, and its schedule
gives their efforts over time, up to the horizon.
"""
