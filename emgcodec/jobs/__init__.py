"""Jobs on whole files, one for each command. They return results and print nothing."""
