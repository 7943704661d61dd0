"""The default method: correct only on evidence that brain activity could not give.

Size is no evidence, since a seizure or a sleep wave is as large as any artifact. So each kind of
artifact has a test of its own, and what is large but passes none is listed and left as it is.

============== ================================================================================
File           Holds
============== ================================================================================
`heart`        A beat's shape, field and timing, or the ECG
`pops`         One electrode that jumps alone
`movements`    A field that is too rough for a source in the skull
`blinks`       A bump with the eyes' field; `methods/blinks/` finds them
`gaze`         The eyes' field, and the steps by which the eyes jump
`muscle`       A spectrum that is still flat at 35 Hz
`brain`        What is large and gave no evidence
`by_hand`      What a person says is an artifact
`head`         Four spheres: the fields that a brain can make
`eyes`         The field that the eyes make
`cap`          Where the electrodes lie
`background`   This person's quiet EEG, and the large waves that recur in it
`evidence`     The size, the confidence and the reason that each finding carries
============== ================================================================================
"""
