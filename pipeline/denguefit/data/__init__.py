"""Reading users' files: cases, populations, serosurveys and weather."""
