"""Which column dates a row, which day each text means, and how many days a row covers."""
