"""What a user's variant says, as rows that no solver is tied to, and how a schedule is judged."""
