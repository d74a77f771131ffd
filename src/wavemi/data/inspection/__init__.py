"""What `wavemi inspect` finds in recordings, and the settings that it advises."""
