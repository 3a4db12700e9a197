"""What sweeps, tuning jobs and dialogues share of their pages in the dashboard."""
