//! Tells the user how the tracking is going, without flooding the terminal.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use lf_filters::{Event, Health};

use super::incident::{Incident, Place, Tally, What};
use super::notice::{Notice, NoticeKind};
use super::plan::{Identity, Plan};

/// Alarms of one kind that may come in a row, and the frames that it takes to earn one more.
const BURST: u64 = 5;
const FRAMES_PER_ALARM: u64 = 1_000;
/// The most alarms whose end is still awaited.
const OPEN_ALARMS: usize = 64;
/// The most sensors, or codes, that are named.
const NAMED: usize = 10;

pub(super) struct Watch {
    plan: Arc<Plan>,
    pub notices: Vec<Notice>,
    kinds: HashMap<NoticeKind, Account>,
    /// The lost tracks, and with a channel the sensors set aside, that the user has heard of.
    open: VecDeque<(Arc<Identity>, Option<usize>)>,
    set_aside: BTreeMap<usize, usize>,
    codes: Vec<f64>,
}

#[derive(Default)]
struct Account {
    count: usize,
    /// The frame by which the alarms so far will have been earned.
    earned_by: u64,
}

impl Watch {
    pub fn new(plan: Arc<Plan>) -> Self {
        Self {
            plan,
            notices: Vec::new(),
            kinds: HashMap::new(),
            open: VecDeque::new(),
            set_aside: BTreeMap::new(),
            codes: Vec::new(),
        }
    }

    pub fn say(&mut self, kind: NoticeKind, text: String) {
        let notice = Notice { kind, text };
        if kind != NoticeKind::Choice || !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// Takes in `incidents`, which are in the order of their frames.
    #[inline]
    pub fn hear(&mut self, incidents: &mut Vec<Incident>) {
        if !incidents.is_empty() {
            incidents
                .drain(..)
                .for_each(|incident| self.judge(incident));
        }
    }

    fn judge(&mut self, Incident { place, what }: Incident) {
        let limit = self.plan.options.max_tags;
        let (kind, text) = match what {
            What::Event(event) => return self.judge_event(&place, &event),
            What::Failed(cause) => {
                if self.may_alarm(NoticeKind::Failed, &place) {
                    self.say(
                        NoticeKind::Failed,
                        format!("{place}: {cause}; searching for the tag anew"),
                    );
                }
                return;
            }
            What::Silent => return self.account(NoticeKind::Silence).count += 1,
            What::WildReading => (
                NoticeKind::WildReading,
                "the first wild reading; such readings count as missed".into(),
            ),
            What::DroppedCorrection => (
                NoticeKind::DroppedCorrection,
                "the first correction that is not finite; such are dropped".into(),
            ),
            What::Crowded => (
                NoticeKind::Crowded,
                format!("the limit on live tags is {limit} (--max-tags); new ones are skipped"),
            ),
            What::Late => (
                NoticeKind::Late,
                "the first frame that is older than the one before; such are skipped".into(),
            ),
        };
        self.account(kind).count += 1;
        if self.account(kind).count == 1 {
            self.say(kind, format!("{place}: {text}"));
        }
    }

    fn judge_event(&mut self, place: &Place, event: &Event) {
        let (kind, text) = match *event {
            Event::Lost(health) if self.may_alarm(NoticeKind::Lost, place) => {
                self.open(place, None);
                let cause = match health {
                    Health::Uninformed => "the readings no longer say where a target is",
                    _ => "the readings disagree with it, so a target is lost or the model is wrong",
                };
                (NoticeKind::Lost, format!("the track looks lost: {cause}"))
            }
            Event::Recovered if self.close(place, None) => {
                (NoticeKind::Recovered, "the track has recovered".into())
            }
            Event::SetAside { channel, stuck, .. } => {
                let times = self.set_aside.entry(channel).or_default();
                *times += 1;
                let is_news = *times == 1 && self.set_aside.len() <= NAMED;
                if !is_news && !self.may_alarm(NoticeKind::SetAside, place) {
                    return;
                }
                self.open(place, Some(channel));
                let cause = if stuck {
                    "it repeats one value"
                } else {
                    "the other sensors contradict it"
                };
                (
                    NoticeKind::SetAside,
                    format!("sensor {} is set aside: {cause}", self.name(channel)),
                )
            }
            Event::TakenBack { channel, .. } if self.close(place, Some(channel)) => (
                NoticeKind::TakenBack,
                format!("sensor {} is taken back", self.name(channel)),
            ),
            Event::Code { channel, value, .. } => {
                let code = self.plan.scenario.encode(channel, value);
                if self.codes.contains(&code) || self.codes.len() == NAMED {
                    return;
                }
                self.codes.push(code);
                let text = format!(
                    "sensor {} keeps sending {code}, which does not fit; if that means no reading, add \
                     `missing = [{code}]` under [sensor]",
                    self.name(channel)
                );
                (NoticeKind::Code, text)
            }
            _ => return,
        };
        self.say(kind, format!("{place}: {text}"));
    }

    /// Gives the totals, and starts afresh.
    pub fn sum_up(
        &mut self,
        Tally {
            counters,
            lost_frames,
        }: Tally,
    ) {
        if lost_frames > 0 {
            let text = format!(
                "the track looked lost in {lost_frames} of {} frames",
                counters.steps
            );
            self.say(NoticeKind::Lost, text);
        }
        if self.set_aside.values().sum::<usize>() > 1 {
            let mut worst = Vec::from_iter(&self.set_aside);
            worst.sort_by_key(|(_, times)| std::cmp::Reverse(**times));
            let more = if worst.len() > NAMED {
                ", and others"
            } else {
                ""
            };
            let each = worst
                .iter()
                .take(NAMED)
                .map(|(channel, times)| format!("{} {times}", self.name(**channel)));
            let text = format!(
                "times that sensors were set aside: {}{more}",
                Vec::from_iter(each).join(", ")
            );
            self.say(NoticeKind::SetAside, text);
        }
        self.account(NoticeKind::WildReading).count = counters.wild_readings;
        self.account(NoticeKind::DroppedCorrection).count = counters.dropped_corrections;
        let silent = format!(
            "tags dropped after {} s of silence (--silence)",
            self.plan.silence as f64 / 1e9
        );
        for (kind, what) in [
            (NoticeKind::WildReading, "wild readings treated as missed"),
            (
                NoticeKind::DroppedCorrection,
                "corrections dropped because they were not finite",
            ),
            (NoticeKind::Failed, "frames on which a tag's filter failed"),
            (
                NoticeKind::Crowded,
                "frames skipped because too many tags were live",
            ),
            (NoticeKind::Late, "frames skipped because they came late"),
            (NoticeKind::Silence, &silent),
        ] {
            if let count @ 1.. = self.account(kind).count {
                self.say(kind, format!("{what}: {count}"));
            }
        }
        *self = Self {
            notices: std::mem::take(&mut self.notices),
            ..Self::new(self.plan.clone())
        };
    }

    fn account(&mut self, kind: NoticeKind) -> &mut Account {
        self.kinds.entry(kind).or_default()
    }

    /// Counts an alarm, and says whether the user is to hear of it.
    fn may_alarm(&mut self, kind: NoticeKind, place: &Place) -> bool {
        let (account, now) = (self.account(kind), place.when.serial);
        account.count += 1;
        let earned_by = account.earned_by.max(now) + FRAMES_PER_ALARM;
        let is_allowed = earned_by <= now + BURST * FRAMES_PER_ALARM;
        if is_allowed {
            account.earned_by = earned_by;
        }
        is_allowed
    }

    fn open(&mut self, place: &Place, channel: Option<usize>) {
        if self.open.len() == OPEN_ALARMS {
            self.open.pop_front();
        }
        self.open.push_back((place.identity.clone(), channel));
    }

    /// Whether the user heard of the alarm that has now ended.
    fn close(&mut self, place: &Place, channel: Option<usize>) -> bool {
        let before = self.open.len();
        self.open
            .retain(|(identity, own)| !(Arc::ptr_eq(identity, &place.identity) && *own == channel));
        self.open.len() < before
    }

    fn name(&self, channel: usize) -> String {
        match self.plan.scenario.sensor_names() {
            Some(names) => format!("`{}`", names[channel]),
            None => format!("`s{channel}`"),
        }
    }
}
