"""The configs of the continuous-mark studies."""
