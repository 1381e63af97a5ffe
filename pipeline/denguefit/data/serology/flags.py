"""The options on immunity, as the command line offers them."""

from denguefit.core.flags import Flag

IMMUNITY = (
    Flag("--serology", "immunity.serology", "FILE", "A survey of antibodies, to set R0: age, tested and positive."),
    Flag(
        "--force-of-infection",
        "immunity.force_of_infection",
        "RATE",
        "Instead of a survey: all serotypes, per year. 0.14, or with its 95% interval '0.14 (0.12-0.16)'.",
    ),
    Flag("--ages", "immunity.ages", "FILE", "The population by age group. By default Indonesia's in 2015."),
    Flag("--infections", "immunity.infections", "N", "How many a person can have and pass on: 4 (the default) or 2."),
)
