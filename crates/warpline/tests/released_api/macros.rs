//! Each form of the printing macros, and `writeln!` on the types that have a `write_fmt`.

use warpline::{Context, Model, Snapshot};

fn printing(name: &str) {
    let () = warpline::print!("{name} {}", 1);
    let () = warpline::println!();
    let () = warpline::println!("{name} {width}", width = 1,);
    let () = warpline::eprint!("{name} {}", 1);
    let () = warpline::eprintln!();
    let () = warpline::eprintln!("{name} {width}", width = 1,);
}

fn writing<M: Model>(cx: &mut Context<M>, snapshot: &mut Snapshot<M>) {
    let () = writeln!(cx, "{}", cx.id());
    let () = writeln!(snapshot, "{}", snapshot.now());
}
