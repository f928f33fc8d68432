"""What several frames can tell and one cannot: true frequencies, and the speed of a wheel."""
