mod load;
mod means;
mod runs;
mod scrubbing;
mod serving;
mod systemd;
mod truth;
mod watching;
