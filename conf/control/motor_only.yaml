# Only the sensorimotor electrodes, in the mu and beta bands.
name: motor_only
_target_: wavemi.evaluation.MotorOnly
channels: motor
band: [8, 30]  # Hz
