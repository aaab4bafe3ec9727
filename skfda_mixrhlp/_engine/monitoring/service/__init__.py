"""A monitor in service, which learns from each cycle after judging it.

`history` is what it remembers, and `starting` fills that at the fit. `updating` takes
new cycles, `refitting` and `realigning` follow them, and `drift` reports what lasts.
`owner` takes the owner's word, which
`exemplars` then applies to cycles like those that were confirmed.
"""
