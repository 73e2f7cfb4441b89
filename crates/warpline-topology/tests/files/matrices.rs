//! Adjacency matrices in tables of text.

use warpline_topology::{Format, ReadOptions};

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_silent, assert_warns, directed,
};

#[test]
fn names_may_be_in_the_header_the_first_column_or_both() {
    for text in [
        ",x,y,z\nx,0,2,0\ny,0,0,3\nz,0,0,0\n",
        "Delays\nfrom/to;x;y;z\nx;;2;\ny;;;3\nz;;;\n",
        "\"x\" \"y\" \"z\"\n\"x\" 0 2 NA\n\"y\" Inf 0 3\n\"z\" - 0 0\n",
        ",z,x,y\nx,0,0,2\ny,3,0,0\nz,0,0,0\n",
        "x,y,z\n0,2,0\n0,0,3\n0,0,0\n",
        "x 0 2 0\ny 0 0 3\nz 0 0 0\n",
    ] {
        assert_reads(text, "x>y=2 | y>z=3");
    }
    assert_reads(",x,y\nx,0,2\ny,3,0\n", "x>y=2 | y>x=3");
}

#[test]
fn nodes_without_names_are_numbered_from_zero() {
    let text = "0 1 0 0\n0 0 2.5e0 0\n0 0 0 1\n0 0 0 0\n";
    assert_silent(&assert_reads(text, "0>1=1 | 1>2=2.5 | 2>3=1"));
    let two_way = "0>1=1 | 1>0=1 | 1>2=2.5 | 2>1=2.5 | 2>3=1 | 3>2=1";
    assert_warns(&assert_reads_with(text, &ReadOptions::new(), two_way), "not symmetric");
    assert_reads(",0,1,2\n0,0,4,0\n1,0,0,5\n2,0,0,0\n", "0>1=4 | 1>2=5");
}

#[test]
fn three_rows_of_three_may_be_either_format() {
    let text = "0 1 0\n1 0 1\n0 1 0\n";
    let topology = assert_reads(text, "0>1=1 | 1>0=1 | 1>2=1 | 2>1=1");
    assert_warns(&topology, "pass --topology-format edge-list");
    assert_reads_with(text, &directed().with_format(Format::EdgeList), "0>1=0 | 1>0=1");
    let matrix = directed().with_format(Format::AdjacencyMatrix);
    assert_reads_with("0 5\n6 0\n", &matrix, "0>1=5 | 1>0=6");
    assert_refused("0 1 2\n1 0 2\n", &matrix, "expected as many rows as columns");
}

#[test]
fn a_wrong_matrix_is_refused() {
    for (text, expected) in [
        (",x,y,z\nx,0,1,0\ny,1,0,-2\nz,0,1,0\n", "net:3: the delay `-2` is negative"),
        (",x,y,z\nx,0,1,0\ny,1,0,yes\nz,0,1,0\n", "net:3: the delay `yes` is not a number"),
        (",x,y,z\nx,0,2,0\ny,2,0,3\nz,0,3,0\nTotal,2,5,3\n", "matrix that is not square"),
        (",p,q,r\nx,0,1,0\ny,1,0,1\n", "an adjacency matrix that is not square"),
        ("x 0 1 0\nx 1 0 1\nz 0 1 0\n", "net:2: a second node has the id `x`"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}
