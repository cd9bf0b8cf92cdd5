using Grpc.Core;
using TokenManager.Cli;

try
{
    var code = await new Tokenctl().RunAsync(args);
    Terminal.Out.Flush();
    return code;
}
catch (BadInputException e)
{
    e.WriteTo(Terminal.Error);
    return ExitCode.BadInput;
}
catch (RpcException e)
{
    return Terminal.Fail(e.GetRefusal());
}
catch (RefusedException e)
{
    return Terminal.Fail(e.Refusal);
}
catch (ReaderGoneException)
{
    return ExitCode.ForSignal(Signal.Pipe);
}
catch (Exception e) when (e is IOException or UnauthorizedAccessException)
{
    new Problem(e.Message, "check the free space and the permissions there").WriteTo(Terminal.Error);
    return ExitCode.Failure;
}
