namespace TokenManager.HTCondor.Tests;

/// <summary>The real daemon with a ticket listener, for the tests of one class.</summary>
public sealed class NodeRig : DaemonRig
{
    private readonly int port = Ports.Free();

    protected override string Settings => $"{AllRoles}\n[tickets]\nlisten = \"127.0.0.1:{port}\"";
}
