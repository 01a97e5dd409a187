mod load;
mod means;
mod scrubbing;
mod serving;
mod systemd;
mod truth;
mod watching;
