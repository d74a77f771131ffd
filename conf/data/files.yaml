# Your own recordings. `wavemi inspect FILE` prints the settings that a file needs.
name: files
_target_: wavemi.data.Files

path: null # a file, folder, glob or list of these
root: null # the folder that a relative path starts from
pattern: null # what a path names, as in "S{subject}R{run}" or "{label}/*"; null reads BIDS names
subjects: null
events: null # marker: class, as in {T1: left_hand}; null takes every marker that looks like a class
classes: null
channels: null # names or a named set; null takes all the EEG
tmin: null # seconds from the cue; null is an epoch's start, else 0
tmax: null # seconds from the cue; null is an epoch's end, else 4
check: null # false takes the markers as they are, and lets doubts and damaged lines through with a note
download: true # shared by all datasets; files are never downloaded

# Needed only where a file does not say.
unit: null # V, mV or uV
sfreq: null # Hz
axes: null # of an array, as in [trials, channels, times]
variables: null # the variable, column, stream or worksheet for a role, as in {signals: EEG, subject: who}
label_column: null # the column, stimulus channel, marker stream or state that holds the markers
time_column: null # in s, ms, us, ns or ISO 8601
ignore: null # further columns or channels that are not EEG
decimal: null # point or comma
encoding: null # as in cp1252; UTF-8 and UTF-16 are recognised
event_unit: null # of a list of events: samples, s or ms
ch_names: null # the electrodes of channels that a file only numbers, as in [C3, Cz, C4]
occurrence: null # where a trial's class is sent several times, which of them is the cue: 1, 2, ... or all
first_event: null # for events on another clock: the seconds from the first sample to the first event
