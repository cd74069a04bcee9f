//! `cblock label` on a real pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::common::Scratch;

const PROMPT: &str = "[q]uit";

struct Terminal {
    master: File,
    child: Child,
}

impl Terminal {
    fn start(scratch: &Scratch, args: &str, has_colour: bool) -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let own =
            rustix::fs::open(ptsname(&master, Vec::new()).unwrap(), flags, Mode::empty()).unwrap();
        let mut command = scratch.command(args);
        command
            .env("TERM", if has_colour { "xterm" } else { "dumb" })
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE");
        command.stdin(own.try_clone().unwrap()).stdout(own.try_clone().unwrap()).stderr(own);
        Self { master: master.into(), child: command.spawn().unwrap() }
    }

    /// All that is shown up to the next prompt, or to the end.
    fn screen(&mut self) -> String {
        let (mut shown, mut byte) = (Vec::new(), [0]);
        while !shown.ends_with(PROMPT.as_bytes()) && self.master.read_exact(&mut byte).is_ok() {
            shown.push(byte[0]);
        }
        String::from_utf8(shown).unwrap()
    }

    fn press(&mut self, keys: &str) -> String {
        self.master.write_all(keys.as_bytes()).unwrap();
        self.screen()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// The two ids on a screen without colours, as a row of the file starts.
fn ids(screen: &str) -> String {
    let line = screen.lines().find(|line| line.starts_with("  id ")).expect(screen);
    line.split_whitespace().skip(1).collect::<Vec<_>>().join(",")
}

#[test]
fn each_answer_is_saved_at_once_and_can_be_undone() {
    let scratch = Scratch::new();
    scratch.run("demo --only-data --records 400 --dir .").ok();
    let mut terminal = Terminal::start(&scratch, "label people.csv --labels answers.csv", false);
    let first = ids(&terminal.screen());
    let second = ids(&terminal.press("y"));
    assert_eq!(scratch.read("answers.csv"), format!("left,right,duplicate\n{first},yes\n"));
    // Other keys do nothing.
    terminal.press("x\nY");
    assert_eq!(ids(&terminal.press("z")), second);
    let third = ids(&terminal.press("n"));
    let screen = terminal.press("u");
    assert!(screen.contains("So far 1 yes and 1 no"), "{screen}");
    assert!(terminal.press("q").contains("saved 3 answers in answers.csv"));
    assert!(terminal.child.wait().unwrap().success());
    let saved = format!("left,right,duplicate\n{first},yes\n{second},no\n{third},unsure\n");
    assert_eq!(scratch.read("answers.csv"), saved);

    // A later run goes on from there, cannot undo what is older, and loses nothing if it is killed.
    let mut terminal = Terminal::start(&scratch, "label people.csv --labels answers.csv", false);
    let fourth = ids(&terminal.screen());
    assert!(![&first, &second, &third].contains(&&fourth));
    assert_eq!(ids(&terminal.press("z")), fourth);
    terminal.press("n");
    drop(terminal);
    assert_eq!(scratch.read("answers.csv"), format!("{saved}{fourth},no\n"));
}

#[test]
fn differences_are_marked_and_a_value_cannot_steer_the_terminal() {
    let scratch = Scratch::new();
    let long = "word ".repeat(30);
    scratch.write(
        "two.csv",
        format!("id,name,note\n1,Ada Lovelace,{long}\n2,Ada Lovelase\u{1b}[2J,{long}\n"),
    );
    let screen = Terminal::start(&scratch, "label two.csv -l plain.csv", false).screen();
    assert!(
        screen.contains("* name  Ada [Lovelace]") && screen.contains(r"Ada [Lovelase\u{1b}[2J]"),
        "{screen}"
    );
    assert!(
        screen.contains("\n  note  word") && screen.lines().all(|line| line.len() <= 80),
        "{screen}"
    );
    let mut terminal = Terminal::start(&scratch, "label two.csv -l colour.csv", true);
    assert!(terminal.screen().contains("Ada \u{1b}[33m\u{1b}[1mLovelace\u{1b}[0m"));
    assert!(terminal.press("y").contains("there is nothing left to ask"));
}

#[test]
fn a_file_of_another_layout_is_left_alone_and_a_pipe_is_no_terminal() {
    let scratch = Scratch::new();
    scratch.write("two.csv", "id,name\n1,Ada\n2,Ada\n").write("known.csv", "left,right\n1,2\n");
    let screen = Terminal::start(&scratch, "label two.csv -l known.csv", false).screen();
    assert!(
        screen.contains("known.csv: answers can be added only to a CSV file whose columns"),
        "{screen}"
    );
    assert_eq!(scratch.read("known.csv"), "left,right\n1,2\n");
    scratch.run("label two.csv -l new.csv").fails(&["questions need a terminal", "--ask N"]);
    assert!(!scratch.path("new.csv").exists());
}
