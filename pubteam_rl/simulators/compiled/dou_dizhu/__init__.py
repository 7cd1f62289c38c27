"""One hand of Dou Dizhu."""
