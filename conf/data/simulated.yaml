# Simulated EEG with a planted effect. Needs no files and no network.
name: simulated
_target_: wavemi.data.Simulated
root: null  # not used
subjects: null  # all, or a list such as [1, 2]
classes: [left_hand, right_hand]  # also feet, tongue, hands, rest
channels: null  # all 15, a list of names, or a set such as central
tmin: 0.0  # s from the cue; 2.5 s of rest come before it
tmax: 4.0  # s
download: false  # not used
n_subjects: ${by:budget,{smoke:2,default:3}}
n_sessions: 2
n_runs: ${by:budget,{smoke:1,default:3}}  # a session
n_trials: ${by:budget,{smoke:12,default:24}}  # a run
sfreq: 128.0  # Hz
effect: 1.0  # 0: the classes do not differ
gaze: 0.0  # 1: an eye movement of about 40 uV gives the class away
seed: 0  # of the signals, apart from the seed of training
