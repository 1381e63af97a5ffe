"""Evidence on immunity from outside the counts: a serosurvey, or a force of infection."""
