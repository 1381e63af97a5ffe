"""Observed series other than the cases, such as deaths or surveys, each bound to one of a model's observables."""
