"""All that is checked before a run, beyond what each table checks of itself. A check yields findings."""
