//! Edge lists as data frames, databases, spreadsheets and graph tools export them.

use warpline_topology::ReadOptions;

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_silent, assert_warns, directed,
};

#[test]
fn a_row_index_or_id_column_is_not_an_end() {
    for text in [
        ",0,1,2\n0,x,y,2\n1,y,z,6\n",
        "0,1,2\nx,y,2\ny,z,6\n",
        "0,x,y,2\n1,y,z,6\n",
        ",Unnamed: 0,left,right,weight\n0,0,x,y,2\n1,1,y,z,6\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",\"x\",\"y\",2\n\"2\",\"y\",\"z\",6\n",
        "\"from\" \"to\" \"weight\"\n\"4\" \"x\" \"y\" 2\n\"9\" \"y\" \"z\" 6\n",
        "V1\tV2\tV3\n1\tx\ty\t2\n2\ty\tz\t6\n",
        "  source target  weight\n0      x      y       2\n1      y      z       6\n",
        "key,left,right,cost\n71,x,y,2\n35,y,z,6\n",
        "id,left,right,cost\ne1,x,y,2\ne2,y,z,6\n",
        "#,source,target,delay\n1,x,y,2\n2,y,z,6\n",
        "#id,u,v,delay\n1,x,y,2\n2,y,z,6\n",
        "road,kind,left,right,cost\nA1,toll,x,y,2\nA1,free,y,z,6\n",
        "line,to_station,from_station,minutes\nred,y,x,2\nred,z,y,6\n",
    ] {
        assert_reads(text, "x>y=2 | y>z=6");
    }
    for text in [
        "\"\",\"V1\",\"V2\"\n\"1\",\"x\",\"y\"\n\"2\",\"y\",\"z\"\n",
        "\"V1\" \"V2\"\n\"1\" \"x\" \"y\"\n\"2\" \"y\" \"z\"\n",
        "from,to\n1,x,y\n2,y,z\n",
        "V1,V2\nx,y\ny,z\n",
        "0,1\nx,y\ny,z\n",
        "nummer,links,rechts\n1,x,y\n2,y,z\n",
    ] {
        assert_reads(text, "x>y=1 | y>z=1");
    }
    assert_reads(",0,1\n0,New York,Oslo\n1,Oslo,San Jose\n", "New York>Oslo=1 | Oslo>San Jose=1");
}

#[test]
fn numbered_nodes_are_told_from_a_row_index() {
    for text in [
        "id,u,v,length\n50,1,2,8\n51,2,3,9\n",
        "id,a,b,length\n1,1,2,8\n2,2,3,9\n",
        "segment,a,b,length\n50,1,2,8\n51,2,3,9\n",
        ",0,1,2\n0,1,2,8\n1,2,3,9\n",
        "\"a\" \"b\" \"w\"\n\"1\" 1 2 8\n\"2\" 2 3 9\n",
        "a,b,km\n1,2,8\n2,3,9\n",
        "id,friend,weight\n1,2,8\n2,3,9\n",
        "from to\n1 2 8\n2 3 9\n",
    ] {
        assert_reads(text, "1>2=8 | 2>3=9");
    }
    assert_reads("a,b,km\n5,3,1\n4,1,0\n", "5>3=1 | 4>1=0");
    assert_warns(&assert_reads("0,1,2\n5,6,7\n", "0>1=2 | 5>6=7"), "if pandas wrote it");
    assert_reads("\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", "5>6=1 | 6>7=1");
    assert_warns(
        &assert_reads("id,a,b\n1,1,2\n2,1,3\n", "1>2=1 | 1>3=1"),
        "`a` and `b` for the ends",
    );
}

#[test]
fn query_results_are_read_with_their_borders() {
    for text in [
        "x|y|2\ny|z|\n",
        " src | dst | cost \n-----+-----+------\n x   | y   |    2\n y   | z   | \n(2 rows)\n",
        "+-----+-----+------+\n| src | dst | cost |\n+-----+-----+------+\n| x | y | 2 |\n\
         | y | z | 1 |\n+-----+-----+------+\n2 rows in set (0.00 sec)\n",
        "src  dst  cost\n---  ---  ----\nx    y    2\ny    z    1\n",
    ] {
        assert_silent(&assert_reads(text, "x>y=2 | y>z=1"));
    }
    for null in ["NA", "NULL", "\\N"] {
        let topology = assert_reads(&format!("x\ty\t2\ny\tz\t{null}\n"), "x>y=2 | y>z=1");
        assert_warns(&topology, "net:2: 1 of 2 edges have no delay");
    }
    assert_reads("a|1 b\nb c|2\n", "a|1>b=1 | b>c|2=1");
}

#[test]
fn a_title_does_not_decide_the_separator() {
    let text = "Ferry routes\t\t\n\t\t\nOslo\tKiel\t20\nKiel\tLe Havre\t9\nKiel\tRiga\t30\n";
    let topology = assert_reads(text, "Oslo>Kiel=20 | Kiel>Le Havre=9 | Kiel>Riga=30");
    assert_warns(&topology, "net:1: took `Ferry routes");
    assert_reads("Ferry routes\nMay 2024\n,0,1,2\n0,x,y,2\n1,y,z,6\n", "x>y=2 | y>z=6");
}

#[test]
fn time_stamps_are_not_delays() {
    for text in [
        "from,to,Time Stamp\nx,y,17\ny,z,18\n",
        "from,to,time\nx,y,1700000000123\ny,z,1700000000456\n",
        "from,to,seen\nx,y,2024-03-01 10:00\ny,z,2024-03-02 11:00\n",
        "x y 1082040961\ny z 1082155839\n",
    ] {
        assert_warns(
            &assert_reads(text, "x>y=1 | y>z=1"),
            "holds time stamps, so every delay is 1",
        );
    }
    assert_reads("from,to,timestamp,km\nx,y,1700000000,4\n", "x>y=4");
    assert_reads("when,a,b,km\n2024-03-01,x,y,4\n2024-03-02,y,z,5\n", "x>y=4 | y>z=5");
    assert_silent(&assert_reads("from,to,time\nx,y,17\n", "x>y=17"));
    assert_silent(&assert_reads("from,to,delay\nx,y,1082040961\n", "x>y=1082040961"));
    assert_silent(&assert_reads("x y 1000000000\n", "x>y=1000000000"));
    assert_reads_with("x y 1082040961", &directed().with_weight("3"), "x>y=1082040961");
}

#[test]
fn a_type_column_states_the_direction() {
    let text =
        "Source,Target,Type,Id,Label,timeset,Weight\nx,y,Directed,0,,,2\ny,z,Undirected,1,,,3\n";
    assert_silent(&assert_reads(text, "x>y=2 | y>z=3 | z>y=3"));
    let two_way = assert_reads_with(text, &ReadOptions::new(), "x>y=2 | y>x=2 | y>z=3 | z>y=3");
    assert_warns(&two_way, "net:2: edges are marked directed, but links are two-way unless");
    assert_warns(
        &assert_reads("Source,Target,Type\nx,y,Undirected\n", "x>y=1"),
        "marked undirected",
    );
}

#[test]
fn a_name_that_starts_like_a_comment_is_never_dropped_in_silence() {
    for mark in ["#", "%"] {
        let marked = |text: &str| text.replace('#', mark);
        for (text, links) in [
            ("from,to,delay\n#a,#b,2\n# a note\nx,y,1\n#b,x,3\n", "#a>#b=2 | #b>x=3 | x>y=1"),
            ("x #a 2\n#a y 3\n", "x>#a=2 | #a>y=3"),
            ("#a\t#b\n#b\t#c\n", "#a>#b=1 | #b>#c=1"),
        ] {
            assert_warns(&assert_reads(&marked(text), &marked(links)), "names here start with");
        }
        let text = marked("x,y,1\n#a,x,2\n");
        assert_warns(&assert_reads(&text, "x>y=1"), "net:2: skipped 1 line such as");
        assert_reads_with(&text, &directed().with_comments(false), &marked("x>y=1 | #a>x=2"));
        assert_refused(marked("from,to\n#a,x\n"), &directed(), "pass --no-comments");
    }
    assert_silent(&assert_reads("#from to\n#Made by hand today\nx y 1\ny z 2\n", "x>y=1 | y>z=2"));
}

#[test]
fn a_first_row_that_counts_the_others_is_reported() {
    let topology = assert_reads("4 2\n1 2\n2 3\n", "4>2=1 | 2>3=1 | 1>2=1");
    assert_warns(&topology, "net:1: took `4 2` for a link; if it counts nodes and links");
}

#[test]
fn options_override_each_guess() {
    let ends = |from, to| directed().with_ends(from, to);
    assert_silent(&assert_reads_with("p,q,r,delay\nx,y,z,2\n", &ends("R", "p"), "z>x=2"));
    assert_reads_with("7 1 2 5\n8 2 3 6\n", &ends("2", "3"), "1>2=5 | 2>3=6");
    assert_reads_with("k,x,y,5\nk,y,z,6\n", &ends("2", "3"), "x>y=5 | y>z=6");
    assert_reads_with("x y\ny z\n", &ends("2", "1"), "y>x=1 | z>y=1");
    assert_refused("from,to\nx,y\n", &ends("from", "end"), "net:1: --ends names `end`");
    assert_refused("x y\n", &ends("1", "1"), "--ends names `1`");

    assert_reads_with("x 1:y 2\n", &directed().with_separator(':'), "x 1>y 2=1");
    assert_reads_with("from to\nx y\n", &directed().with_header_line(0), "from>to=1 | x>y=1");
    assert_reads_with("\"Open\n1 2\n3 4\n", &directed().with_header_line(2), "3>4=1");
    assert_reads_with("# to from\nx y\n", &directed().with_header_line(1), "y>x=1");
    assert_refused("x y\n", &directed().with_header_line(5), "net:5: cannot be read as an edge");
}
