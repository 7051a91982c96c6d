"""From evidence to claims. Nothing before this makes any, and nothing after it changes one.

`person` is the state machine of one track, `copies` counts each body once, `places` gives ids and
zones, and `room` joins them into a reading.
"""
