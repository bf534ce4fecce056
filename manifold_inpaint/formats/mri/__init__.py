"""The volumes of magnetic resonance imaging."""
