mod load;
mod serving;
mod systemd;
mod watching;
