"""What lots are worth, what changed between two plans, and the reasons behind a plan."""
