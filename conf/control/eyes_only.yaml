# Only the electrodes near the eyes, at low frequencies.
name: eyes_only
_target_: wavemi.evaluation.EyesOnly
channels: eyes
band: [0.5, 4]  # Hz
