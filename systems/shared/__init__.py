"""What several behaviours have in common. There are no systems here."""
